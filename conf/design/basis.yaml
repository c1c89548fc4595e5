name: basis
