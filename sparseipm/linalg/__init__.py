"""Linear algebra: Newton systems, their ordering and Cholesky factors, and the LU factors of a basis."""
