name: ghz
