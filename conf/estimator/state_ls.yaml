name: state_ls
