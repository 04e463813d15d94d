# Shared by ./run, tests/run and CI. All its messages go to standard error, so that results can be piped.
# shellcheck shell=bash disable=SC2034,SC2154

build_packages=(g++ make cmake libeigen3-dev libboost-dev libfmt-dev libxsimd-dev libcli11-dev libdragonbox-dev
  nlohmann-json3-dev libjs-dygraphs)
python_packages=(python3-dev pybind11-dev python3-numpy)

# install_missing PACKAGE…
install_missing() {
  command -v dpkg-query >/dev/null || return 0 # on another system, CMake names what it lacks
  local missing=() as_root=() package log
  for package in "$@"; do
    [[ $(dpkg-query -W -f='${db:Status-Abbrev}' "$package" 2>/dev/null) == ?i* ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  echo "tlsim: installing missing packages: ${missing[*]}" >&2
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "tlsim: that needs root. Ask for: apt-get install ${missing[*]}" >&2
      return 1
    fi
    as_root=(sudo)
  fi
  log=$(mktemp)
  "${as_root[@]}" apt-get update >"$log" 2>&1 </dev/null || true # one dead source need not stop the others
  if ! "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends "${missing[@]}" \
    >>"$log" 2>&1 </dev/null; then
    cat "$log" >&2
    rm "$log"
    return 1
  fi
  rm "$log"
}

# build FOLDER TARGET [CMAKE OPTION…]. It is silent if nothing has changed.
build() {
  local folder=$1 target=$2 jobs
  shift 2
  mkdir -p "$folder"
  jobs=$(awk -v cores="$(nproc)" '/MemAvailable/ { n = int($2 / 1500000); print n < 1 ? 1 : n < cores ? n : cores }' /proc/meminfo)
  (
    flock 9 # two runs at once build only once
    [[ -x $folder/tlsim ]] || echo "tlsim: building in $folder, which takes a few minutes the first time" >&2
    if ! {
      if (($#)) || [[ ! -f $folder/Makefile && ! -f $folder/build.ninja ]]; then cmake -S "$root" -B "$folder" "$@"; fi &&
        cmake --build "$folder" --target "$target" --parallel "$jobs"
    } >"$folder/build.log" 2>&1 </dev/null; then
      tail -n 60 "$folder/build.log" >&2
      exit 1
    fi
  ) 9>"$folder/.lock"
}
