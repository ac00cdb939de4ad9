"""Compiled routines that several parts share. A kernel that serves one part lives in that part."""
