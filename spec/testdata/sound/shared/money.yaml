type: string
pattern: ^\d+\.\d\d$
