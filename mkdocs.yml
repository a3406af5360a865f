site_name: regstar-torch
strict: true
use_directory_urls: false  # so that the site also opens from disk
hooks: [scripts/site_pages.py]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: files/

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]

extra_css: [style.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            line_length: 80
            docstring_section_style: list
            docstring_options: {warn_missing_types: false, returns_multiple_items: false, returns_named_value: false}
            filters: ["!^_"]

nav:
  - Home: index.md
  - Tutorials:
      - Plan a night's patrol: planning.md
      - Train a strategy: research.md
  - For planners: [files.md, sight.md, rules.md, shifts.md, teams.md, audit.md]
  - For researchers: [model.md, training.md, search.md, objectives.md, benchmark.md]
  - Reference: [command-line.md, api.md, results.md, performance.md, CHANGELOG.md]
  - For maintainers: [internals/architecture.md, internals/algorithms.md, internals/proofs.md]
