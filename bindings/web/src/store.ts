// Keeps the input in the browser, so that a reload does not lose it.

import type { Input } from "./input";

const [DATABASE, STORE, KEY] = ["mvrem", "inputs", "last"];

const database = new Promise<IDBDatabase>((resolve, reject) => {
  const request = indexedDB.open(DATABASE, 1);
  request.onupgradeneeded = () => request.result.createObjectStore(STORE);
  request.onsuccess = () => resolve(request.result);
  request.onerror = () => reject(new Error("the browser keeps no data for this page"));
});

async function transact<T>(mode: IDBTransactionMode, work: (store: IDBObjectStore) => IDBRequest<T>): Promise<T> {
  const transaction = (await database).transaction(STORE, mode);
  const request = work(transaction.objectStore(STORE));
  // At once, as the page may be about to close.
  transaction.commit();
  return new Promise((resolve, reject) => {
    transaction.oncomplete = () => resolve(request.result);
    transaction.onabort = () => reject(new Error("the browser has no room for the input"));
  });
}

export function load(): Promise<Input | undefined> {
  return transact("readonly", (store) => store.get(KEY) as IDBRequest<Input | undefined>);
}

/** No input forgets it. */
export async function save(input: Input | undefined): Promise<void> {
  await (input ? transact("readwrite", (store) => store.put(input, KEY)) : transact("readwrite", (store) => store.clear()));
}
