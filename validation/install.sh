#!/usr/bin/env bash
# Install the last commit as a user would, outside the checkout, and make the README's default run.
# Any warning is a failure. With no arguments it does the first three of these:
#
#   wheels   every dependency has a wheel, for each Python and each platform that the README claims
#   lowest   from a wheel and from a git URL, on Python 3.11 with the lowest declared versions
#   newest   the same, on this machine's newest Python with the newest versions
#   PYTHON   the same, on the interpreter at this path
#
# RANKS sets the number of ranks, in place of the README's six.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset PYTHONPATH
export CCAM_CACHE_DIR="$work/kernels" MPLCONFIGDIR="$work/matplotlib"

pythons=$("$root/.ci/pythons")
newest=$(tail -n 1 <<<"$pythons" | cut -d' ' -f2-)
oldest=$(sed -n 's/^3\.11\.[0-9]* //p' <<<"$pythons" | tail -n 1)
git clone --quiet "$root" source
"$newest" -m venv tools
tools/bin/pip install --quiet uv
resolve() { "$work/tools/bin/uv" pip compile --quiet --python "$newest" source/pyproject.toml "$@"; }

wheels() {
    export MACOSX_DEPLOYMENT_TARGET=15.0
    for platform in x86_64-manylinux_2_28 aarch64-manylinux_2_28 aarch64-apple-darwin; do
        for version in 3.11 3.12 3.13 3.14; do
            # pip takes the newest version even if it must build it, so an older wheel will not do.
            target=(--extra test --no-header --python-platform $platform --python-version $version)
            resolve "${target[@]}" >newest.txt
            resolve "${target[@]}" --only-binary :all: | diff newest.txt -
            echo "wheels: $platform, Python $version"
        done
    done
}

default_run() { # PYTHON [OPTION OF PIP]...
    rm -rf venv
    "$1" -m venv venv
    shift
    [[ -d dist ]] || tools/bin/uv build --quiet --python "$newest" --out-dir dist source
    for origin in dist/*.whl "git+file://$root@$(git -C source rev-parse HEAD)"; do
        venv/bin/pip install --quiet "$@" "$origin"
        rm -rf output
        status=0
        (. venv/bin/activate && mpirun -n "${RANKS:-6}" python -m ccam.run) >log 2>errors || status=$?
        if [[ $status != 0 || -s errors || ! -s output/australia/weather_map.png ]] ||
            grep -qi warning log; then
            cat log errors
            echo "FAILED with status $status: $(venv/bin/python --version), from $origin"
            exit 1
        fi
        echo "$(venv/bin/python --version), $(venv/bin/pip freeze | grep ^numpy=), from $origin:" \
            "$(grep -o '^Done in [0-9]* s' log), with no warning"
        venv/bin/pip uninstall --quiet --yes ccam
    done
}

(($#)) || set -- wheels lowest newest
for check in "$@"; do
    case $check in
    wheels) wheels ;;
    lowest)
        resolve --python-version 3.11 --resolution lowest-direct >lowest.txt
        default_run "${oldest:?found no Python 3.11}" --constraint lowest.txt
        ;;
    newest) default_run "$newest" ;;
    *) default_run "$check" ;;
    esac
done
