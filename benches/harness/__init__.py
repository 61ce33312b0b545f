"""The benchmark harness: runs fmstore beside its peers and checks every answer."""
