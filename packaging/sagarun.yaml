# Settings of the sagarun service. Those with a password belong in sagarun.env.
specs: /etc/sagarun/sagas
store: /var/lib/sagarun/sagarun.db
listen: 127.0.0.1:7242
