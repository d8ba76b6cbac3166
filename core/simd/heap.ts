import { InputError, MemoryError } from "../errors.ts";
import { type Kernels, WASM_BASE64 } from "./compiled.ts";
import { heapLimit } from "./heap-limit.ts";

const PAGE = 65536;
const MOST_PAGES = 65536;
/** Bytes at the start of memory that the kernels use as scratch. */
const RESERVED = 16384;

interface Instance {
  readonly memory: WebAssembly.Memory;
  readonly kernels: Kernels;
  readonly mostPages: number;
  /** Bytes from here on have never been handed out, and are zero. */
  untouched: number;
}

let compiled: WebAssembly.Module | undefined;
const idle: Instance[] = [];

/** Runs an operation that asks the system for memory. */
function obtaining<Value>(operation: () => Value, advice: string): Value {
  try {
    return operation();
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new MemoryError(
      `The system refused memory for this fit, most likely because address space is limited (ulimit -v). ${advice}.`,
    );
  }
}

function instantiate(): Instance {
  compiled ??= new WebAssembly.Module(Uint8Array.from(atob(WASM_BASE64), (byte) => byte.charCodeAt(0)));
  const mostPages = Math.min(Math.floor(heapLimit.bytes / PAGE), MOST_PAGES);
  // A shared memory grows in place, so the arrays already handed out stay valid.
  const memory = obtaining(
    () => new WebAssembly.Memory({ initial: 1, maximum: mostPages, shared: true }),
    "Each WebAssembly memory reserves about 10 GB of it, unless Node.js is started with " +
      "--disable-wasm-trap-handler. Add that flag, or raise the limit",
  );
  const { exports } = new WebAssembly.Instance(compiled, { env: { memory } });
  return { memory, kernels: exports as unknown as Kernels, mostPages, untouched: RESERVED };
}

/**
 * Memory that the SIMD kernels can read. Its arrays are ordinary typed arrays; a kernel takes
 * their address, from `at`. Matrices are stored column by column.
 */
export class Heap {
  private readonly instance = idle.pop() ?? instantiate();
  readonly kernels: Kernels = this.instance.kernels;
  private used = RESERVED;

  /** `length` zeros. */
  floats(length: number): Float64Array {
    const address = this.reserve(8 * length);
    return new Float64Array(this.instance.memory.buffer, address, length);
  }

  /** `length` zeros. */
  integers(length: number): Int32Array {
    const address = this.reserve(4 * length);
    return new Int32Array(this.instance.memory.buffer, address, length);
  }

  copyOf(values: ArrayLike<number>): Float64Array {
    const copy = this.floats(values.length);
    copy.set(values);
    return copy;
  }

  /** Hands the memory to the next heap. This one's arrays must not be used afterwards. */
  release(): void {
    idle.push(this.instance);
  }

  private reserve(bytes: number): number {
    const { instance } = this;
    const address = this.used;
    this.used += Math.ceil(bytes / 64) * 64;
    const pages = Math.ceil(this.used / PAGE);
    if (pages > MOST_PAGES) {
      throw new InputError(
        "This fit needs more than 4 GB of working memory, which is the limit. " +
          "Use fewer rows, columns or clusters.",
      );
    }
    const current = instance.memory.buffer.byteLength / PAGE;
    if (pages > current) {
      const wanted = Math.max(pages, Math.min(2 * current, instance.mostPages));
      obtaining(
        () => instance.memory.grow(wanted - current),
        `It needs at least ${Math.ceil((pages * PAGE) / 1e6)} MB in one piece. Raise the limit, or use fewer rows, columns or clusters`,
      );
    }
    const dirty = Math.min(this.used, instance.untouched) - address;
    if (dirty > 0) new Uint8Array(instance.memory.buffer, address, dirty).fill(0);
    instance.untouched = Math.max(instance.untouched, this.used);
    return address;
  }
}

/** Runs `work` on a heap of its own. What it returns must not point into that heap. */
export function withHeap<Value>(work: (heap: Heap) => Value): Value {
  const heap = new Heap();
  try {
    return work(heap);
  } finally {
    heap.release();
  }
}

/** The address of `array[index]`, for an array from a heap. */
export function at(array: Float64Array, index = 0): number {
  return array.byteOffset + 8 * index;
}

/** The distance between columns of `rows` numbers: an odd number of cache lines, so that they do not evict each other. */
export function strideFor(rows: number): number {
  return 8 * (Math.ceil(rows / 8) | 1);
}
