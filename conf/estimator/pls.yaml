name: pls
