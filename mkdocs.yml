site_name: subgrad
site_description: Convex problems with very many constraints or a nonsmooth objective
site_dir: build/site
strict: true
use_directory_urls: false # so that the pages also open from the disk
exclude_docs: |
  hooks.py
  requirements.txt
hooks: [docs/hooks.py]
watch: [README.md, CHANGELOG.md, CONTRIBUTING.md, src]

validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer, search.highlight]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_section_style: list
            heading_level: 3
            inherited_members: [__init__]
            line_length: 88
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Using it:
      - getting-started.md
      - results.md
      - losses.md
      - quantile-regression.md
      - repeated-solves.md
      - oracles.md
      - decomposition.md
      - integrations.md
      - likelihoods.md
      - sparse-rows.md
      - large-problems.md
  - Methods:
      - methods.md
      - default-method.md
      - paper.md
  - Reference:
      - functions.md
      - api.md
      - limits.md
      - benchmarks.md
      - CHANGELOG.md
  - Working on it:
      - CONTRIBUTING.md
      - architecture.md
      - test-data.md
