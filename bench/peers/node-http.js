// The least that Node's HTTP client can do: fetches each URL in a curl config file, 256 at once, and parses the reply.
import { readFileSync } from 'node:fs';
import { get } from 'node:http';
import { connect } from 'node:net';

const urls = readFileSync(process.argv[2], 'utf8').replaceAll('url = ', '').split('\n').values();

function fetchJson(url) {
  return new Promise((resolve, reject) => {
    const request = get(url, { createConnection: ({ host, port }) => connect(port, host) }, (reply) => {
      const chunks = [];
      reply.on('data', (chunk) => chunks.push(chunk)).on('end', () => resolve(JSON.parse(Buffer.concat(chunks))));
    });
    request.on('error', reject);
  });
}

async function worker() {
  for (const url of urls) await fetchJson(url);
}

await Promise.all(Array.from({ length: 256 }, worker));
