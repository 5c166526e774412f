# The manual as a site: `mkdocs build` writes site/index.html, and `mkdocs serve` shows changes as you write.
site_name: bvarlang
strict: true
hooks: [docs/tools/pages.py]
watch: [README.md, examples]
exclude_docs: tools/
# The other model files get pages too, which the gallery and the course link to.
not_in_nav: |
  contest_*.md
  *_[12][0-9][0-9][0-9].md
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # so that no page needs the network
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]
extra_css: [theme/manual.css]
extra:
  polyfills: [theme/iframe-worker.js]
plugins: [search, offline]
markdown_extensions:
  - def_list
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.details
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as git hosts do

nav:
  - Start:
      - Overview: index.md
      - install.md
      - tutorial.md
      - porting.md
  - Learn:  # docs/tools/pages.py adds the lessons
      - course.md
      - gallery.md
      - glossary.md
  - Do a task:
      - Prepare the data: [data.md, series.md, gaps.md]
      - Build a model: [choosing.md, priors.md, volatility.md, drifting.md, regimes.md, restricted.md]
      - Check a model: [checking.md, evaluation.md, simulating.md]
      - Forecast: [scenarios.md, derived.md, round.md]
      - Study shocks: [identification.md, projections.md, robustness.md, paper.md]
      - Use other tools: [python.md, editors.md]
  - Look up:
      - reference.md
      - command-line.md
      - model-files.md
      - matlab.md
      - results.md
      - upgrading.md
      - performance.md
      - development.md
