#!/bin/sh
# Issue trial certificates for TLS and mutual TLS: trial_certs.sh [DIR]
# They last 30 days. The authority's key is deleted, so that it can vouch for nobody else.
set -eu

folder=${1:-certs}
if [ -e "$folder/ca.pem" ]; then
    echo "$folder/ca.pem exists. Remove the folder to issue new certificates" >&2
    exit 2
fi
umask 077
mkdir -p -- "$folder"
cd -- "$folder"
trap 'rm -f ca.key ca.srl request.csr extensions.cnf' EXIT

new_key() {
    openssl ecparam -name prime256v1 -genkey -noout -out "$1.key"
    openssl req -new -key "$1.key" -subj "/CN=iegs-dispatch trial $1" -out request.csr
}

sign() {
    name=$1
    shift
    said=$(openssl x509 -req -in request.csr -days 30 -sha256 -extfile extensions.cnf \
        -out "$name.pem" "$@" 2>&1) || { echo "$said" >&2; exit 1; }
    chmod 644 "$name.pem"
}

new_key ca
printf '%s\n' 'basicConstraints=critical,CA:TRUE' 'keyUsage=critical,keyCertSign' \
    'subjectKeyIdentifier=hash' >extensions.cnf
sign ca -signkey ca.key

for holder in ngs eps operator; do
    new_key $holder
    printf '%s\n' 'basicConstraints=critical,CA:FALSE' 'keyUsage=critical,digitalSignature' \
        'extendedKeyUsage=serverAuth,clientAuth' 'authorityKeyIdentifier=keyid' \
        "subjectAltName=DNS:$holder,DNS:localhost,IP:127.0.0.1" >extensions.cnf
    sign $holder -CA ca.pem -CAkey ca.key -CAcreateserial
done
echo "Wrote ca.pem, and a .pem and a .key each for ngs, eps and operator, in $folder"
