"""Write the .env that docker-compose.yml reads, with fresh tokens. It never replaces one."""

import os
import secrets
import sys

TOKENS = ("NGS_OPERATOR_TOKEN", "EPS_OPERATOR_TOKEN", "EPS_GAS_TOKEN")


def main(path: str = ".env") -> None:
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        print(f"{path} exists, and is left as it is")
        return
    except OSError as error:
        sys.exit(f"{path}: cannot be written: {error.strerror}")
    with open(descriptor, "w") as file:
        file.writelines(f"{name}={secrets.token_hex(32)}\n" for name in TOKENS)
    print(f"Wrote {path}")


if __name__ == "__main__":
    main(*sys.argv[1:2])
