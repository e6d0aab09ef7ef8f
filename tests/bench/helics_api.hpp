// HELICS's library, loaded at run time so that the project builds and lints without it.
#pragma once

#include <dlfcn.h>

#include <cstdint>
#include <stdexcept>
#include <type_traits>

namespace bench {

using Handle = void*;

struct HelicsError {
  std::int32_t code = 0;
  const char* message = "";
};

/// The part of the HELICS 3 C API that the models need.
struct Helics {
  explicit Helics(const char* path) : library(dlopen(path, RTLD_NOW)) {}

  template <class Signature>
  Signature* find(const char* name) const {
    void* symbol = library != nullptr ? dlsym(library, name) : nullptr;
    if (symbol == nullptr) throw std::runtime_error(dlerror());
    return reinterpret_cast<Signature*>(symbol);
  }

  /// A function whose last parameter reports an error, which is then thrown.
  template <class Result, class... Parameters>
  struct Checked {
    Checked(const Helics& helics, const char* name)
        : function(helics.find<Result(Parameters..., HelicsError*)>(name)) {}

    Result operator()(Parameters... arguments) const {
      HelicsError error;
      if constexpr (std::is_void_v<Result>) {
        function(arguments..., &error);
        if (error.code != 0) throw std::runtime_error(error.message);
      } else {
        const Result result = function(arguments..., &error);
        if (error.code != 0) throw std::runtime_error(error.message);
        return result;
      }
    }

    Result (*function)(Parameters..., HelicsError*);
  };

  void* library;
  Checked<Handle, const char*> create{*this, "helicsCreateCombinationFederateFromConfig"};
  Checked<Handle, Handle, int> input{*this, "helicsFederateGetInputByIndex"};
  Checked<Handle, Handle, int> publication{*this, "helicsFederateGetPublicationByIndex"};
  Checked<Handle, Handle, int> endpoint{*this, "helicsFederateGetEndpointByIndex"};
  Checked<void, Handle> enter{*this, "helicsFederateEnterExecutingMode"};
  Checked<double, Handle, double> request_time{*this, "helicsFederateRequestTime"};
  Checked<void, Handle> disconnect{*this, "helicsFederateDisconnect"};
  Checked<double, Handle> get{*this, "helicsInputGetDouble"};
  Checked<void, Handle, double*, int, int*> get_vector{*this, "helicsInputGetVector"};
  Checked<void, Handle, double> publish{*this, "helicsPublicationPublishDouble"};
  Checked<void, Handle, const double*, int> publish_vector{*this, "helicsPublicationPublishVector"};
  Checked<void, Handle, const void*, int, double> send_at{*this, "helicsEndpointSendBytesAt"};
  Checked<Handle, const char*, const char*, const char*> create_core{*this, "helicsCreateCore"};
  Handle (*create_info)() = find<Handle()>("helicsCreateFederateInfo");
  Checked<void, Handle, const char*> set_core_name{*this, "helicsFederateInfoSetCoreName"};
  Checked<void, Handle, const char*> set_core_type{*this,
                                                   "helicsFederateInfoSetCoreTypeFromString"};
  Checked<void, Handle, int, double> set_time{*this, "helicsFederateInfoSetTimeProperty"};
  Checked<void, Handle, int, int> set_flag{*this, "helicsFederateInfoSetFlagOption"};
  Checked<Handle, const char*, Handle> create_with_callbacks{*this, "helicsCreateCallbackFederate"};
  Checked<Handle, Handle, const char*, const char*, const char*> add_publication{
      *this, "helicsFederateRegisterTypePublication"};
  Checked<Handle, Handle, const char*, const char*> subscribe{*this,
                                                              "helicsFederateRegisterSubscription"};
  Checked<void, Handle, double (*)(double, int, int*, void*), void*> on_time{
      *this, "helicsCallbackFederateNextTimeIterativeCallback"};
  Checked<void, Handle> initialize{*this, "helicsFederateEnterInitializingMode"};
  Checked<int, Handle, int> await_disconnect{*this, "helicsCoreWaitForDisconnect"};
  Handle (*next_message)(Handle) = find<Handle(Handle)>("helicsFederateGetMessage");
  void* (*bytes_of)(Handle) = find<void*(Handle)>("helicsMessageGetBytesPointer");
  void (*free_message)(Handle) = find<void(Handle)>("helicsMessageFree");
  void (*close)() = find<void()>("helicsCloseLibrary");
};

}  // namespace bench
