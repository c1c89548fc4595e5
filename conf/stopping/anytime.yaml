name: anytime
