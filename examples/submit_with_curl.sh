#!/bin/sh
# The end of a QMC batch script: submit the data, wait, and fetch the spectrum. It needs only curl.
#
#   submit_with_curl.sh DATA SPECTRUM [FIELD=VALUE ...]
#   submit_with_curl.sh G_tau.dat A.dat kernel=fermion_tau beta=37.5
#
# Set AVSPEC_URL and AVSPEC_TOKEN. The fields are named as the flags of `avspec run`.
set -eu
data=$1 spectrum=$2
shift 2

# The same data and fields give the same key, so that neither a retry nor a requeued batch job submits twice.
key="curl-$( (cat "$data"; echo "$@") | cksum | tr ' ' -)"

# The token goes in through standard input, because other users of a cluster can read command lines.
call() {
    printf 'Authorization: Bearer %s\n' "$AVSPEC_TOKEN" |
        curl --silent --show-error --fail-with-body --retry 8 --retry-connrefused --header @- "$@"
}

for field in "$@"; do
    shift
    set -- "$@" --form-string "$field"
done
job=$(call --header "Idempotency-Key: $key" --form "file=@\"$data\"" "$@" "$AVSPEC_URL/api/v1/jobs") ||
    { echo "$job" >&2; exit 2; }
id=$(printf %s "$job" | sed -n 's/^{"id":"\([a-z0-9]*\)".*/\1/p')
echo "job $id"

while :; do
    job=$(call "$AVSPEC_URL/api/v1/jobs/$id?wait=30")
    case $(printf %s "$job" | sed -n 's/^{"id":"[a-z0-9]*","state":"\([a-z]*\)".*/\1/p') in
        succeeded) break ;;
        queued | running) sleep 1 ;;
        *) printf '%s\n' "$job" >&2; exit 1 ;;
    esac
done
call --output "$spectrum" "$AVSPEC_URL/api/v1/jobs/$id/result?format=dat"
