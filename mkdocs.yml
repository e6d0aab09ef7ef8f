site_name: metasync
site_description: Couples simulators that were never written to work together
site_dir: build/site
strict: true
# Links then also work when the site is opened from the disk. The search needs `./dev docs serve`.
use_directory_urls: false
exclude_docs: |
  site/*.py
  __pycache__/
watch: [wrapper-sdk/include, wrapper-sdk/python]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  # The theme would fetch its fonts from another host.
  font: false
  icon: {logo: material/sync}
  features: [navigation.tabs, navigation.sections, navigation.footer, toc.integrate, content.code.copy]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey, accent: blue}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey, accent: blue}
extra_css: [site/style.css]

markdown_extensions:
  - md_in_html
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

hooks: [docs/site/hooks.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [wrapper-sdk/python]
          options:
            extensions: [griffe_sphinx]
            allow_inspection: false
            docstring_style: null
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            show_bases: false
            show_attribute_values: false
            show_if_no_docstring: true
            show_root_heading: true
            show_root_full_path: false
            show_signature_annotations: true
            show_source: false

nav:
  - Start here:
      - index.md
      - install.md
      - First steps:
          - Fire and evacuation: start/fire.md
          - Networks: start/networks.md
          - Energy: start/energy.md
          - FMUs: start/fmus.md
          - Your own simulator: tutorial.md
      - Coming from another tool:
          - Comparison: comparison.md
          - From HELICS: from-helics.md
          - From mosaik: from-mosaik.md
          - SimPy models: simpy.md
      - Whole scenarios:
          - office-fire.md
          - three-floors.md
          - tileworld.md
  - Concepts:
      - concepts.md
      - glossary.md
  - How-to guides:
      - Couple:
          - reads.md
          - relaxations.md
          - continuous.md
          - units.md
          - dates.md
          - copies.md
          - processes.md
          - arrays.md
          - objects.md
      - Wrap:
          - sdk.md
          - c.md
          - effects.md
      - Run:
          - changes.md
          - python.md
          - studies.md
          - hosts.md
          - reliability.md
      - Read the results:
          - results.md
          - report.md
          - explain.md
  - Reference:
      - Spec and commands:
          - spec.md
          - commands.md
          - compatibility.md
      - Interfaces:
          - Python: reference/python.md
          - C++: reference/cpp.md
          - C: reference/c.md
          - protocols.md
          - record.md
      - Adapters:
          - batch: adapters/batch.md
          - bmi: adapters/bmi.md
          - cfast: adapters/cfast.md
          - csv: adapters/csv.md
          - energyplus: adapters/energyplus.md
          - fds: adapters/fds.md
          - fmu: adapters/fmu.md
          - helics: adapters/helics.md
          - jupedsim: adapters/jupedsim.md
          - mosaik: adapters/mosaik.md
          - network: adapters/network.md
          - ns3: adapters/ns3.md
          - replay: adapters/replay.md
          - sumo: adapters/sumo.md
      - Inside metasync:
          - scheduling.md
          - architecture.md
          - benchmarks.md
          - verification.md
