name: ustat
