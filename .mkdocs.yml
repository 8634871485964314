site_name: jaxtreams
site_description: Light scattering for metasurface design, in JAX
use_directory_urls: false
exclude_docs: "*.csv"

theme:
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: ["rendering:SharedSections"]
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }

markdown_extensions:
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - rendering:Rendering
  - toc: { permalink: true, toc_depth: 3 }

validation:
  anchors: warn
  omitted_files: warn

nav:
  - First steps: index.md
  - Tasks:
      - substrate.md
      - library.md
      - periodic.md
      - free-form.md
      - lens.md
      - emitter.md
      - gallery.md
  - Guide:
      - scenes.md
      - outlines.md
      - files.md
      - transformations.md
      - design.md
      - spectra.md
      - resonances.md
      - sweeps.md
  - T-matrices:
      - tmatrices.md
      - operators.md
      - clusters.md
      - large.md
      - lattices.md
      - layers.md
  - Coming from:
      - RCWA: rcwa.md
      - smuthi: smuthi.md
      - treams: treams.md
  - Reference:
      - theory.md
      - conventions.md
      - validation.md
      - accuracy.md
      - performance.md
      - architecture.md
  - API:
      - api/scenes.md
      - api/scatterers.md
      - api/objects.md
      - api/operators.md
      - api/workflows.md
      - api/functions.md
