site_name: sparseipm
site_description: A sparse interior-point solver for linear, quadratic and nonlinear programs
site_dir: build/site
use_directory_urls: false
exclude_docs: "*.py"
hooks: [scripts/site_pages.py]
watch: [README.md, examples, sparseipm]

nav:
  - Overview: index.md
  - Getting started: getting-started.md
  - Guides:
      - python.md
      - command-line.md
      - loops.md
      - infeasibility.md
      - quadratic.md
      - nonlinear.md
      - vertices.md
      - backends.md
      - migrating.md
      - benchmarking.md
      - Examples: examples/index.md
  - Reference:
      - reference.md
      - statuses.md
      - formats.md
      - limits.md
      - performance.md
      - nonlinear-benchmarks.md
  - Internals:
      - methods.md
      - lp-newton.md
      - presolve.md
      - architecture.md
      - contributing.md
not_in_nav: |
  examples/*
  netlib.md
  licence.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # so that the pages load nothing from other sites
  features: [content.code.copy, navigation.sections, navigation.footer, search.highlight]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            extensions: ["scripts/site_pages.py:NumpydocEntries"]
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
