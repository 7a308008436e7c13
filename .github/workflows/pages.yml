# Publishes the report on GitHub Pages. Start it by hand, after choosing "GitHub Actions" as the
# source under Settings > Pages. It has not been run yet.
name: pages

on: workflow_dispatch

permissions:
  contents: read
  pages: write
  id-token: write

concurrency: pages

jobs:
  publish:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: make reproduce
      - uses: actions/upload-pages-artifact@v5
        with:
          path: outputs/
      - id: deploy
        uses: actions/deploy-pages@v5
