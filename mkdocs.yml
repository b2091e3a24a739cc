site_name: paretod
site_description: Multi-objective optimisation as a service, for simulators that are slow, remote and sometimes crash
strict: true
exclude_docs: /hooks/

nav:
  - Overview: index.md
  - Tutorial: tutorial.md
  - Using it:
      - simulators.md
      - results.md
      - files.md
      - queues.md
      - studies.md
      - variables.md
      - revisions.md
      - noise.md
      - progress.md
      - Watching and choosing: deciding.md
      - insight.md
      - spreadsheets.md
      - python.md
      - integrations.md
      - rest.md
      - campaigns.md
      - reports.md
  - Running a server:
      - commands.md
      - access.md
      - operations.md
      - deployment.md
  - Reference:
      - glossary.md
      - reference.md
      - algorithms.md
      - extending.md
      - problems.md
  - Measurements:
      - Small budgets: small-budgets.md
      - performance.md
      - reliability.md
      - reproduction.md
  - architecture.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# The site loads nothing from other hosts. Web fonts, `repo_url`, Mermaid and the `offline` plug-in each would.
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default }
    - { media: "(prefers-color-scheme: dark)", scheme: slate }
extra_css: [site.css]
extra:
  generator: false

# Only syntax that a git host renders too.
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

hooks:
  - docs/hooks/repository_links.py
  - docs/hooks/public_names.py

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [engine, client]
          options:
            preload_modules: [paretod_common]
            extensions: [docs/hooks/runtime_members.py]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_attribute_values: false
            show_if_no_docstring: true
            show_signature_annotations: true
            separate_signature: true
            signature_crossrefs: true
            inherited_members: true
            members_order: source
            filters: ["!^_"]
            line_length: 88
