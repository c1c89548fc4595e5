name: nuclear
