site_name: pavopt
site_description: Reliability-based pavement design
use_directory_urls: false # so that the pages open from a folder, with no server
strict: true
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
exclude_docs: site_hooks.py
hooks:
  - docs/site_hooks.py

theme:
  name: readthedocs
  highlightjs: false # the site asks nothing of any other host

markdown_extensions:
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            members: false # a page names those that are public
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_if_no_docstring: true
            merge_init_into_class: true
            separate_signature: true
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, returns_multiple_items: false, returns_named_value: false }

nav:
  - index.md
  - Guides:
      - first-study.md
      - survey.md
      - comparison.md
      - condition.md
      - strategy.md
      - warranty.md
      - programme.md
  - Reference:
      - study-file.md
      - keys.md
      - command-line.md
      - data.md
      - sweeps.md
      - python.md
      - upgrading.md
  - Evidence:
      - methods.md
      - validation.md
      - benchmarks.md
  - API:
      - pavopt: api/pavopt.md
      - pavopt.lifecycle: api/lifecycle.md
      - pavopt.models: api/models.md
      - pavopt.models.distress: api/models.distress.md
      - pavopt.models.smoothness: api/models.smoothness.md
      - pavopt.uncertainty: api/uncertainty.md
      - pavopt.problems: api/problems.md
      - pavopt.algorithms: api/algorithms.md
      - pavopt.callbacks: api/callbacks.md
      - pavopt.reliability: api/reliability.md
      - pavopt.layered: api/layered.md
      - pavopt.surrogates: api/surrogates.md
      - pavopt.data: api/data.md
      - pavopt.tables: api/tables.md
      - pavopt.sweep: api/sweep.md
      - pavopt.programme: api/programme.md
      - pavopt.report: api/report.md
  - architecture.md
