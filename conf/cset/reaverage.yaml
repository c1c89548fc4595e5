name: reaverage
