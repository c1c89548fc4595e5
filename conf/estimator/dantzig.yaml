name: dantzig
