"""The yardstick: a FastAPI route that appends each result to a stream, and does nothing else."""

import sys

import orjson
import uvicorn
from fastapi import FastAPI, Request, Response
from redis.asyncio import BlockingConnectionPool, Redis


def build(redis_url: str) -> FastAPI:
    app = FastAPI(telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False})
    redis = Redis.from_pool(BlockingConnectionPool.from_url(redis_url, max_connections=64))

    @app.post("/append")
    async def append(request: Request) -> Response:
        results = orjson.loads(await request.body())["results"]
        if len(results) == 1:
            await redis.xadd("bare", {"result": orjson.dumps(results[0])})
        else:
            pipeline = redis.pipeline(transaction=False)
            for result in results:
                pipeline.xadd("bare", {"result": orjson.dumps(result)})
            await pipeline.execute()
        return Response(b"{}", media_type="application/json")

    return app


if __name__ == "__main__":
    uvicorn.run(build(sys.argv[1]), port=int(sys.argv[2]), access_log=False, log_config=None)
