#!/bin/sh
# status.sh ID: print running, success or failed. A job that has vanished has failed.
case $(ps -o stat= -p "$1") in
  "" | Z*) if [ "$(cat ".queue/$1" 2> /dev/null)" = 0 ]; then echo success; else echo failed; fi ;;
  *) echo running ;;
esac
