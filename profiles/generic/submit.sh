#!/bin/sh
# submit.sh SCRIPT: start the job, and print its id.
mkdir -p .queue
setsid sh -c 'sh "$0"; echo $? > ".queue/$$"' "$1" < /dev/null >&2 &
rm -f ".queue/$!"
echo $!
