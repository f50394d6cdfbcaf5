site_name: river_laser
site_description: Error bars, drift alarms, alerts and forecasts for river, made for autocorrelated streams
strict: true
validation:
  anchors: warn
  omitted_files: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            members_order: source
            show_bases: false
            show_root_toc_entry: false
            show_source: false

nav:
  - index.md
  - Tutorial: tutorial.md
  - Tasks:
      - error-bars.md
      - scores.md
      - Compare the arms of an A/B test: ab-tests.md
      - samplers.md
      - regression.md
      - drift.md
      - anomalies.md
      - forecasts.md
      - bands.md
      - monitoring.md
      - command.md
      - scaling-out.md
      - pictures.md
  - Background:
      - limits.md
      - upgrading.md
      - contributing.md
  - Methods:
      - methods/laser.md
      - paper.md
      - methods/intervals.md
      - methods/regression.md
      - methods/drift.md
      - methods/alerts.md
      - methods/forecasts.md
  - Benchmarks:
      - benchmarks/index.md
      - benchmarks/variance.md
      - benchmarks/intervals.md
      - benchmarks/regression.md
      - benchmarks/drift.md
      - benchmarks/alerts.md
      - benchmarks/forecasts.md
      - benchmarks/tables.md
      - benchmarks/time.md
      - benchmarks/ablations.md
  - API reference:
      - api/stats.md
      - api/bandwidth.md
      - api/covariance.md
      - api/drift.md
      - api/anomaly.md
      - api/linear_model.md
      - api/conf.md
      - api/time_series.md
      - api/convergence.md
      - api/metrics.md
      - api/evaluate.md
      - api/monitor.md
      - api/merging.md
      - api/distributed.md
      - api/plot.md
