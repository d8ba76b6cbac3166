import { onTestFinished } from "vitest";

/** Replaces a method for one test; `broken` gets the original first. A spy would keep every call. */
export function breakMethod(prototype, name, broken) {
  const original = prototype[name];
  prototype[name] = function (...args) {
    return broken.call(this, original.bind(this), ...args);
  };
  onTestFinished(() => {
    prototype[name] = original;
  });
}
