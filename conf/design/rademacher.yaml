name: rademacher
