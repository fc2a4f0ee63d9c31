// From a table to what `mvrem fit` writes:  analyse FILE text|json|html [NAME VALUE]...
using System;
using System.IO;
using System.Runtime.InteropServices;

static class Analyse {
    const UnmanagedType Utf8 = UnmanagedType.LPUTF8Str;
    const CallingConvention C = CallingConvention.Cdecl;

    [DllImport("mvrem", CallingConvention = C)] static extern IntPtr mvrem_error_new();
    [DllImport("mvrem", CallingConvention = C)] static extern IntPtr mvrem_error_message(IntPtr error);
    [DllImport("mvrem", CallingConvention = C)] static extern int mvrem_settings_new(out IntPtr settings, IntPtr error);
    [DllImport("mvrem", CallingConvention = C)]
    static extern int mvrem_settings_set(IntPtr settings, [MarshalAs(Utf8)] string name, [MarshalAs(Utf8)] string value, IntPtr error);
    [DllImport("mvrem", CallingConvention = C)]
    static extern int mvrem_analysis_from_table(byte[] bytes, UIntPtr length, IntPtr settings, out IntPtr analysis, IntPtr error);
    [DllImport("mvrem", CallingConvention = C)]
    static extern int mvrem_analysis_render(IntPtr analysis, [MarshalAs(Utf8)] string format, [Out] byte[] text, UIntPtr length,
                                            out UIntPtr needed, IntPtr error);

    // The handles last as long as this program. One that goes on passes each to its _free function.
    static readonly IntPtr error = mvrem_error_new();

    static void Check(int status) {
        if (status != 0) throw new InvalidOperationException(Marshal.PtrToStringUTF8(mvrem_error_message(error)));
    }

    static void Main(string[] args) {
        byte[] table = File.ReadAllBytes(args[0]);
        Check(mvrem_settings_new(out IntPtr settings, error));
        Check(mvrem_settings_set(settings, "input-name", args[0], error));
        for (int i = 2; i < args.Length; i += 2) Check(mvrem_settings_set(settings, args[i], args[i + 1], error));
        Check(mvrem_analysis_from_table(table, (UIntPtr)table.Length, settings, out IntPtr analysis, error));
        Check(mvrem_analysis_render(analysis, args[1], null, UIntPtr.Zero, out UIntPtr needed, error));
        byte[] text = new byte[(int)needed];
        Check(mvrem_analysis_render(analysis, args[1], text, needed, out needed, error));
        Console.OpenStandardOutput().Write(text, 0, text.Length - 1);
    }
}
