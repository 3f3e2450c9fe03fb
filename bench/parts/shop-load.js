const { Agent, request } = require('node:http');

const CONNECTIONS = 10;

const user = (n) => ({ path: `/users/${1 + (n % 1000)}` });
const product = (n) => ({ path: `/products/${1 + (n % 8)}` });
const order = (n) => ({ path: `/orders/${1 + (n % 3000)}` });
const products = () => ({ path: '/products' });
const orders = (n) => ({ path: `/orders?after=${1 + (n % 2000)}` });
const checkout = (n) => ({
  path: '/orders',
  method: 'POST',
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify({
    userId: 1 + (n % 1000),
    items: [{ productId: 1 + (Math.floor(n / 10) % 8), quantity: 1 }],
  }),
});

const MIX = [user, product, order, products, user, checkout, product, order, user, orders];
const MIX_IN_WORDS =
  'Of ten requests, three read a user, two a product, two an order with its items, two a list, ' +
  'and one is a checkout, whose payment is answered in the process.';

/** Sends the same requests to whichever shop it is made for, over connections that stay open. */
class ShopLoad {
  #target;
  #sent = 0;

  constructor({ address, port }) {
    this.#target = { host: address, port, agent: new Agent({ keepAlive: true }) };
  }

  /** Resolves when `count` more requests have been answered, and rejects unless all succeed. */
  async send(count) {
    const end = this.#sent + count;
    const connection = async () => {
      while (this.#sent < end) await this.#sendOne(this.#sent++);
    };
    await Promise.all(Array.from({ length: CONNECTIONS }, connection));
  }

  /** One round of the mix, each request after the last and in a trace that is sampled. */
  async sendSampled() {
    const traceparent = `00-${'1'.repeat(32)}-${'1'.repeat(16)}-01`;
    for (const n of MIX.keys()) await this.#sendOne(n, { traceparent });
  }

  #sendOne(n, headers) {
    const { body, ...options } = MIX[n % MIX.length](n);
    options.headers = { ...options.headers, ...headers };
    return new Promise((resolve, reject) => {
      request({ ...this.#target, ...options }, (response) => {
        const { statusCode } = response;
        if (statusCode >= 300) reject(new Error(`${options.path} was answered with ${statusCode}`));
        response.on('end', resolve).on('error', reject).resume();
      })
        .on('error', reject)
        .end(body);
    });
  }
}

module.exports = { CONNECTIONS, MIX_IN_WORDS, ShopLoad };
