# Sourced from the project's root: puts nginx and Traefik on the PATH, for tests/clients/test_proxies.py.
# The tests of one that cannot be had are skipped, unless REQUIRE_PROXIES is set.
export PATH="$PATH:/usr/sbin:$PWD/.tools/nginx/usr/sbin:$PWD/.tools/traefik/bin"

# Unpacked and not installed, since installing it would start a web server on port 80.
unpack_nginx() (
    mkdir -p .tools/nginx && cd .tools/nginx
    apt-get download -qq nginx || { ((EUID == 0)) && apt-get update -qq && apt-get download -qq nginx; } || return
    dpkg-deb --extract nginx_*.deb . && rm nginx_*.deb
)

if ! command -v nginx >/dev/null && command -v apt-get >/dev/null; then
    unpack_nginx || echo "could not get nginx" >&2
fi
if ! command -v traefik >/dev/null && command -v micromamba >/dev/null; then
    micromamba create --quiet --yes --prefix "$PWD/.tools/traefik" --channel conda-forge traefik ||
        echo "could not get Traefik" >&2
fi
