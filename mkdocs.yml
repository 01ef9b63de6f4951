site_name: subgrad
site_description: Convex problems with very many constraints or a nonsmooth objective
site_dir: build/site
strict: true
use_directory_urls: false # so that the pages also open from the disk
exclude_docs: |
  *.py
  requirements.txt
hooks: [docs/hooks.py]
extra_css: [style.css]
watch: [README.md, CHANGELOG.md, CONTRIBUTING.md]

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

nav:
  - Home: index.md
  - First steps:
      - getting-started.md
      - results.md
  - Recipes:
      - losses.md
      - likelihoods.md
      - quantile-regression.md
      - sparse-rows.md
      - repeated-solves.md
      - oracles.md
      - decomposition.md
      - large-problems.md
  - From other tools:
      - integrations.md
      - modelling-tools.md
      - model-files.md
  - How it works:
      - methods.md
      - default-method.md
      - proofs.md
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
