"""`python -m ucna_lab.warm_up` compiles every kernel, before a plain gunicorn starts."""

from ucna_lab.server.warm_up import warm_up_everything

if __name__ == "__main__":
    warm_up_everything()
