// What a cache does with ioredis, given no option but the socket.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import Redis from 'ioredis';

const store = new Redis(process.argv[2]);
assert.equal(await store.set('t/a', 'één', 'EX', 1000), 'OK');
assert.deepEqual(await store.mget('t/a', 'absent'), ['één', null]);
assert.deepEqual(await store.pipeline().strlen('t/a').dbsize().keys('t/*').exec(),
                 [[null, 5], [null, 1], [null, ['t/a']]]);
assert.deepEqual((await store.scanStream().toArray()).flat(), ['t/a']);
assert.deepEqual([await store.expire('t/a', 5000), await store.persist('t/a'), await store.ttl('t/a')],
                 [1, 1, -1]);
await assert.rejects(store.incr('t/a'), /split mesh/);

const watcher = store.duplicate();
await watcher.psubscribe('t/*');
const heard = once(watcher, 'pmessage');
await store.set('t/b', 'news');
assert.deepEqual(await heard, ['t/*', 't/b', 'news']);
assert.equal(await store.del('t/a', 't/b', 'absent'), 2);
await Promise.all([watcher.quit(), store.quit()]);
console.log('done');
