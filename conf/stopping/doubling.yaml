name: doubling
