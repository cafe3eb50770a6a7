"""Logs in with the driver and the JSON that it is given, and prints who it is."""

import asyncio
import json
import ssl
import sys

import asyncpg
import pymysql


def context_for(login):
    if "ca" not in login:
        return None
    context = ssl.create_default_context(cafile=login["ca"])
    if "cert_file" in login:
        context.load_cert_chain(login["cert_file"], login["key_file"])
    return context


async def by_asyncpg(login, address):
    connection = await asyncpg.connect(**address, database="nirv", ssl=context_for(login) or False)
    try:
        return await connection.fetchval("select current_user")
    finally:
        await connection.close()


def by_pymysql(login, address):
    address["password"] = address["password"].encode()
    context = context_for(login)
    with pymysql.connect(**address, ssl=context, ssl_disabled=not context) as connection:
        cursor = connection.cursor()
        cursor.execute("select current_user()")
        return cursor.fetchone()[0]


login = json.loads(sys.argv[2])
address = {"host": "127.0.0.1", **{key: login[key] for key in ("port", "user", "password")}}
print(asyncio.run(by_asyncpg(login, address)) if sys.argv[1] == "asyncpg" else by_pymysql(login, address))
