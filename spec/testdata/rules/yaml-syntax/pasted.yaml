version: 1
saga: pasted
