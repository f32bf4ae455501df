#!/bin/sh
# cancel.sh ID...: end these jobs. Snakemake allows it two seconds.
for id in "$@"; do
  kill -TERM "-$id" 2> /dev/null
done
exit 0
