name: lowrank
