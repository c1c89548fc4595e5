name: dirac
