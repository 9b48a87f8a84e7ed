FROM node:24-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY tsconfig.json ./
COPY scripts ./scripts
COPY src ./src
RUN npm run build

FROM node:24-slim
WORKDIR /app
COPY package.json package-lock.json openapi.yaml LICENSE ./
RUN npm ci --omit=dev --ignore-scripts && npm cache clean --force
COPY --from=build /app/dist ./dist
# COPY keeps the modes of a clone, which under a strict umask only its owner can read.
RUN chmod -R a+rX package.json openapi.yaml dist \
 && mkdir -m 700 data && chown node:node data \
 && mkdir bin && ln -s ../dist/cli/main.js bin/nostr-auth && chmod +x dist/cli/main.js
ENV NODE_ENV=production HOST=0.0.0.0 PATH=/app/bin:$PATH
USER node
VOLUME ["/app/data"]
EXPOSE 8098
# Liveness, not readiness: a proxy that drops unhealthy containers must still reach the key set
# while Redis is down.
HEALTHCHECK --interval=10s --timeout=5s --start-period=15s \
  CMD ["node", "-e", "fetch('http://127.0.0.1:' + (process.env.PORT || 8098) + '/healthz').then((r) => process.exit(r.ok ? 0 : 1), () => process.exit(1))"]
CMD ["node", "dist/cli/main.js", "serve"]
