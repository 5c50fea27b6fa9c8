// What a cache does with node-redis, given no option but the socket.
import assert from 'node:assert/strict';
import { createClient } from 'redis';

const store = await createClient({ socket: { path: process.argv[2] } }).connect();
assert.equal((await store.sendCommand(['HELLO'])).proto, 3);
assert.equal(await store.set('t/a', 'één', { expiration: { type: 'EX', value: 1000 } }), 'OK');
assert.deepEqual(await store.mGet(['t/a', 'absent']), ['één', null]);
assert.deepEqual(await Promise.all([store.strLen('t/a'), store.dbSize(), store.keys('t/*')]),
                 [5, 1, ['t/a']]);
assert.equal((await store.sendCommand(['DCS.GET', 't/a'])).value, 'één');
assert.deepEqual([await store.expire('t/a', 5000), await store.persist('t/a'), await store.ttl('t/a')],
                 [1, 1, -1]);
assert.match(await store.info(), /^# Server/);
await assert.rejects(store.incr('t/a'), /split mesh/);

const scanned = [];
for await (const names of store.scanIterator()) scanned.push(...names);
assert.deepEqual(scanned, ['t/a']);

let resolve;
const heard = new Promise((callback) => { resolve = callback; });
await store.pSubscribe('t/*', (value, name) => resolve([name, value]));
await store.set('t/b', 'news');
assert.deepEqual(await heard, ['t/b', 'news']);
await store.pUnsubscribe();
assert.equal(await store.del(['t/a', 't/b', 'absent']), 2);
await store.close();
console.log('done');
