#!/usr/bin/env bash
# Formatting, lints and types, with warnings denied.
set -euo pipefail
cd "$(dirname "$0")/.."
. tools/environment.sh

cargo fmt --all --check
cargo clippy --workspace --all-targets --features lopc-fuzz/targets --locked -- -D warnings
python tools/check_imports.py
python tools/check_vectorised.py
ruff format --check
ruff check
git ls-files -z '*.py' | { grep -zv '/test_\|/conftest' || true; } | xargs -0 mypy
