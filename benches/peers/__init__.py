"""Our codecs beside SZ3, zfp and pcodec, in one process. `benches/run.sh` runs it."""
